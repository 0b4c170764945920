'use strict';

// The C compiler as the reference for sizes, offsets and constants.

const path = require('node:path');
const { temporaryFolder } = require('../../scripts/lib/files');
const { capture } = require('../../scripts/lib/run');
const { bundle } = require('./bundles');

/** Compiles a C program and gives its path. With `uapi`, <linux/...> is Linux 6.12's rather than this machine's. */
function compileC(source, { uapi = false, flags = [] } = {}) {
  const program = path.join(temporaryFolder(), 'program');
  const headers = uapi ? ['-isystem', bundle('linux-source', 'usr/include')] : [];
  capture('gcc', [...headers, '-x', 'c', '-', '-o', program, ...flags], { input: source });
  return program;
}

/** Compiles and runs a C program, and gives its output. */
function runC(source, options) {
  return capture(compileC(source, options));
}

/**
 * Evaluates integer C expressions to `{ expression: value }`. A value beyond 2^53 is a bigint.
 * `prelude` is C text that follows the `includes`; the other options are compileC's.
 */
function cValues(expressions, { includes = [], prelude = '', ...options } = {}) {
  const headers = ['stddef.h', 'stdint.h', 'stdio.h', 'sys/socket.h', ...includes].map((name) => `#include <${name}>`);
  const prints = expressions.map((e) => `printf((${e}) < 0 ? "%lld\\n" : "%llu\\n", (long long)(${e}));`);
  const lines = runC([...headers, prelude, 'int main(void) {', ...prints, '}'].join('\n'), options).split('\n');
  const parse = (text) => (Number.isSafeInteger(Number(text)) ? Number(text) : BigInt(text));
  return Object.fromEntries(expressions.map((expression, index) => [expression, parse(lines[index])]));
}

module.exports = { compileC, runC, cValues };
