'use strict';

const { inGuest } = require('../../scripts/lib/namespace');

/**
 * Asserts that nlkit has a name for every attribute of a listed object. Each kernel release adds attributes, so this
 * holds only on the VM's fixed kernels, and on the host nothing is asserted.
 */
function expectNothingUnknown(listed) {
  if (inGuest()) expect(JSON.stringify(listed)).not.toMatch(/"unknown":/);
}

module.exports = { expectNothingUnknown };
