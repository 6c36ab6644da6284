// usage: node wasi.mjs MODULE [ARGUMENT...]
// Runs a WASI program with this process's environment and no access to files.
import { readFile } from "node:fs/promises";
import { WASI } from "node:wasi";

const args = process.argv.slice(2);
const wasi = new WASI({ version: "preview1", args, env: process.env, returnOnExit: true });
const module = await WebAssembly.compile(await readFile(args[0]));

// An old wasi-libc lacks the thread functions that the standard library names but never calls here.
const missing = WebAssembly.Module.imports(module)
  .filter((entry) => entry.module === "env")
  .map(({ name }) => [name, () => { throw new Error(`${name} is not available`); }]);

const imports = { wasi_snapshot_preview1: wasi.wasiImport, env: Object.fromEntries(missing) };
process.exitCode = wasi.start(await WebAssembly.instantiate(module, imports));
