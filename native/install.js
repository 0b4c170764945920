'use strict';

// The package's install script: compiles the addon where no prebuilt binary loads.

const fs = require('node:fs');
const path = require('node:path');

// There, `prepare` does the building, and never settles for a prebuilt binary.
const isCheckout = fs.existsSync(path.join(__dirname, '../scripts/prepare.js'));

// Other systems have no netlink, so they need no addon, compiler or Python.
if (process.platform === 'linux' && !isCheckout) {
  // By itself node-gyp-build knows musl only on Alpine.
  process.report.excludeNetwork = true;
  process.env.LIBC = process.report.getReport().sharedObjects.some((file) => file.includes('/ld-musl-'))
    ? 'musl'
    : 'glibc';
  require('node-gyp-build/bin.js');
}
