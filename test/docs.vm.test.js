'use strict';

// @initial-namespaces

const { examplesOf, runExample } = require('./support/docs');

// Audit works only in the initial namespaces. Every other example gets a namespace of its own.
test.each(examplesOf('js vm', 'ts vm'))('$place', (example) =>
  runExample({ ...example, isolate: !/\bAudit\b/.test(example.code) }),
);
