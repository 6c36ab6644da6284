//! GF(2^8) and GF(2^16) multiply-accumulate kernels.
