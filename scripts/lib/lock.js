'use strict';

const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const { setTimeout: sleep } = require('node:timers/promises');

const BUSY = 75;

/** flock(1) locks the open file that it inherits, so the lock outlives it and ends with this process at the latest. */
function tryLock(file) {
  // Read-only, and created only when missing, so that a lock file made by another user works too.
  const { O_RDONLY, O_CREAT } = fs.constants;
  const fd = fs.openSync(file, fs.existsSync(file) ? O_RDONLY : O_RDONLY | O_CREAT, 0o644);
  const { status, error } = spawnSync('flock', ['-n', '-E', `${BUSY}`, '3'], { stdio: ['ignore', 'ignore', 2, fd] });
  if (status === 0) return fd;
  fs.closeSync(fd);
  if (status !== BUSY) throw error ?? new Error(`cannot lock ${file}`);
  return undefined;
}

/** Runs `body` while holding the first of the lock `files` to come free. */
async function withLock(files, what, body) {
  for (let attempt = 0; ; attempt++) {
    for (const file of files) {
      const fd = tryLock(file);
      if (fd === undefined) continue;
      try {
        return await body();
      } finally {
        fs.closeSync(fd);
      }
    }
    if (attempt === 0) console.error(`Waiting for ${what}`);
    await sleep(500);
  }
}

module.exports = { withLock };
