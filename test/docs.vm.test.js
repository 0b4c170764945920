'use strict';

// @initial-namespaces

const { examplesOf, runExample } = require('./support/docs');

// Audit and process events work only in the initial namespaces. Every other example gets a namespace of its own.
test.each(examplesOf('js vm', 'ts vm'))('$place', (example) =>
  runExample({ ...example, isolate: !/\b(Audit|ProcessEvents)\b/.test(example.code) }),
);
