'use strict';

const { spawnSync } = require('node:child_process');
const { COMMAND } = require('../remote/agents');

/** Runs `nlkit decode`, and gives `{ status, stdout, stderr }`. */
function decode(args, input) {
  return spawnSync(process.execPath, [COMMAND, 'decode', ...args], { input, encoding: 'utf8', maxBuffer: 1 << 28 });
}

/** The messages that `nlkit decode --json` prints. It must succeed. */
function decodeJson(args, input) {
  const { status, stdout, stderr } = decode(['--json', ...args], input);
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  return stdout
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));
}

/** The values of the messages of this name, to the kernel or from it. */
function valuesOf(messages, name, request) {
  return messages.filter((one) => one.name === name && one.request === request).map(({ value }) => value);
}

module.exports = { decode, decodeJson, valuesOf };
