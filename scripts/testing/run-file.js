'use strict';

// Usage: node run-file.js <test file> <result file> [name pattern]
//
// Runs one test file on jest's engine (jest-circus and expect) without jest's sandbox. Tests, dist/, the addon and
// Node's own modules then share one realm, so `instanceof` and toStrictEqual hold and globals are fast.

const fs = require('node:fs');
const { inspect } = require('node:util');
const circus = require('jest-circus');
const { expect } = require('expect');
const { assertIsolated, inGuest, inOwnNamespace } = require('../lib/namespace');
const { isSlow } = require('./stand-in');
const { installGlobals } = require('./globals');
const { laneOf, wantsInitialNamespaces } = require('./lanes');

const [file, resultFile, namePattern] = process.argv.slice(2);
const { setImmediate } = globalThis;
/** `tests` has `{ name, status, errors, duration }`; `errors` has the failures that belong to no test. */
const result = { tests: [], errors: [], finished: false };

function guard() {
  const lane = laneOf(file);
  if (lane === 'unit') return;
  if (lane === 'vm' && !inGuest()) throw new Error('refusing to run a VM test outside the VM');
  assertIsolated();
  if (!wantsInitialNamespaces(file) && !inOwnNamespace()) throw new Error("refusing to share the guest's namespaces");
}

/** circus keeps an error alone, or paired with one that marks where its test was declared. */
function describeError(entry) {
  const [error, declaration] = Array.isArray(entry) ? entry : [entry];
  if (error instanceof Error) return error.matcherResult ? error.stack : inspect(error);
  const text = typeof error === 'string' ? error : (error?.message ?? `thrown: ${inspect(error)}`);
  return [text, ...(declaration?.stack.split('\n').slice(1, 2) ?? [])].join('\n');
}

function fullName(node) {
  return node.parent ? [...fullName(node.parent), node.name] : [];
}

function record(test, status) {
  const name = fullName(test).join(' ');
  if (circus.getState().testNamePattern?.test(name) === false) return;
  result.tests.push({ name, status, errors: test.errors.map(describeError), duration: test.duration });
}

async function onEvent({ name, test }) {
  if (name === 'test_started') {
    result.running = fullName(test).join(' ');
  } else if (name === 'test_fn_success' || name === 'test_fn_failure') {
    // Node reports an unhandled rejection once the microtasks have run; let it land on the test that caused it.
    await new Promise((resolve) => setImmediate(resolve));
  } else if (name === 'test_skip' || name === 'test_todo') {
    record(test, 'skipped');
  } else if (name === 'test_done') {
    test.errors.push(...expect.getState().suppressedErrors);
    expect.setState({ suppressedErrors: [] });
    test.errors.push(...expect.extractExpectedAssertionsErrors().map(({ error }) => error));
    record(test, test.errors.length > 0 ? 'failed' : 'passed');
    result.running = undefined;
  }
}

function onStrayError(error) {
  const state = circus.getState();
  if (state.currentlyRunningTest) state.currentlyRunningTest.errors.push(error);
  else result.errors.push(describeError(error));
}

async function runFile() {
  guard();
  const state = circus.getState();
  state.testTimeout = isSlow() ? 180_000 : 30_000;
  if (namePattern) state.testNamePattern = new RegExp(namePattern, 'i');
  circus.addEventHandler(onEvent);
  installGlobals();
  require(file);
  const { unhandledErrors, testResults } = await circus.run();
  await new Promise((resolve) => setImmediate(resolve));
  result.errors.push(...unhandledErrors);
  if (testResults.length === 0) result.errors.push('the file has no tests');
}

Error.stackTraceLimit = 30;
process.on('uncaughtException', onStrayError);
process.on('unhandledRejection', onStrayError);
process.on('exit', () => fs.writeFileSync(resultFile, JSON.stringify(result)));

runFile()
  .catch((error) => result.errors.push(describeError(error)))
  .then(() => {
    result.finished = true;
    process.exit(0);
  });
