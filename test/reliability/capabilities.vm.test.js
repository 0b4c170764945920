'use strict';

// @initial-namespaces
// The table of capabilities in docs/reliability.md, for the families that are modules or the whole machine's.

const { IN_USER_NAMESPACE, WITHOUT_CAPABILITIES, expectOutcomes, outcomes } = require('./calls');

const watch = 'EPERM CAP_AUDIT_READ initial user namespace';

test('with no capability, each call names what it needs', () => {
  expectOutcomes(WITHOUT_CAPABILITIES, {
    ...outcomes('Audit', 'EPERM CAP_AUDIT_CONTROL', { watch, send: 'EPERM CAP_AUDIT_WRITE' }),
  });
});

test('in a user namespace, what belongs to the whole machine says so', () => {
  expectOutcomes(IN_USER_NAMESPACE, {
    ...outcomes('Audit', 'ECONNREFUSED initial user namespace', { watch }),
  });
});
