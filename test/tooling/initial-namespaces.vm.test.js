'use strict';
// @initial-namespaces

const fs = require('node:fs');
const { auditctl, needs } = require('../support');

test("the file runs in the guest's initial network namespace", () => {
  expect(fs.readlinkSync('/proc/self/ns/net')).toBe(fs.readlinkSync('/proc/1/ns/net'));
});

needs('auditd').test('the unpacked auditctl reaches the kernel', () => {
  expect(auditctl('-s')).toMatch(/^enabled \d/);
});
