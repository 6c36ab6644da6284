//! Keeping the writers of a store apart.

use std::collections::HashSet;
use std::fs::{File, TryLockError};
use std::path::Path;

use crate::error::During;
use crate::folder::{self, CATALOG};
use crate::{Error, Result, disk};

/// The writers' lock of a store. It ends with this value or the process, so it is never stale.
#[derive(Debug, Default)]
pub(crate) struct Lock {
    folders: Vec<File>,
    inodes: HashSet<(u64, u64)>,
}

impl Lock {
    /// Locks the store's folder, and the nodes that a second copy of the store could reach too.
    pub fn take(store: &Path) -> Result<Self> {
        let mut lock = Self::default();
        lock.add(store)?;
        for node in disk::list(store)? {
            if disk::leads_elsewhere(&node) && folder::is_node(&node) {
                lock.add_node(&node)?;
            }
        }
        Ok(lock)
    }

    /// Locks a node's folder, and the store that it lies in if there is one.
    pub fn take_node(node: &Path) -> Result<Self> {
        let mut lock = Self::default();
        lock.add_node(node)?;
        Ok(lock)
    }

    fn add_node(&mut self, node: &Path) -> Result<()> {
        self.add(node)?;
        // The writers of the store around it lock only that store's folder.
        let above = node.join("..");
        if above.join(CATALOG).exists() {
            self.add(&above)?;
        }
        Ok(())
    }

    fn add(&mut self, path: &Path) -> Result<()> {
        // The `.` makes anything but a folder fail to open.
        let folder = File::open(path.join(".")).during("open the folder", path)?;
        let metadata = folder.metadata().during("open the folder", path)?;
        if self.inodes.insert(disk::inode(&metadata)) {
            match folder.try_lock() {
                Ok(()) => self.folders.push(folder),
                Err(TryLockError::WouldBlock) => return Err(Error::Locked(path.to_owned())),
                Err(TryLockError::Error(error)) => return Err(error).during("lock", path),
            }
        }
        Ok(())
    }
}
