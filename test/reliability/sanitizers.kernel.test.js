'use strict';

// A few tests under each sanitizer, and proof that it would notice. `npm run sanitize` runs far more.

const fs = require('node:fs');
const path = require('node:path');
const { root } = require('../../scripts/lib/paths');
const { runSanitized } = require('../../scripts/testing/sanitizers');
const { needs, temporaryFolder } = require('../support');

const { test } = needs('g++', 'setarch');
const ADDON = path.join(root, 'test/socket/addon.kernel.test.js');
const ENDINGS = path.join(root, 'test/socket/endings.kernel.test.js');

jest.setTimeout(280_000);

/** The number of tests that passed, and the text of all that went wrong. */
async function outcomeOf(sanitizer, files, options) {
  const outcomes = [];
  await runSanitized(sanitizer, files, options, (outcome) => outcomes.push(outcome));
  const tests = outcomes.flatMap((outcome) => outcome.tests);
  const errors = [...outcomes, ...tests].flatMap((entry) => entry.errors).join('\n');
  return { passed: tests.filter(({ status }) => status === 'passed').length, errors };
}

test.each(['address', 'thread'])('the addon is clean under -fsanitize=%s', async (sanitizer) => {
  const namePattern = 'any run of calls|under a thread|getter|poll callback|batched read|outcome|is terminated';
  expect(await outcomeOf(sanitizer, [ADDON, ENDINGS], { namePattern })).toEqual({ passed: 7, errors: '' });
});

test.each([
  {
    fault: 'an index out of bounds',
    sanitizer: 'address',
    change: ['receive.cc', 'Slot slots[kMaxBatch]', 'Slot slots[kMaxBatch - 1]'],
    namePattern: 'batched read',
    finding: /ubsan_handle_out_of_bounds[^]*ReceiveMany/,
  },
  {
    fault: 'a use after free',
    sanitizer: 'address',
    change: ['poller.cc', 'self(static_cast<Poller*>(handle->data));', '$& delete self.get();'],
    namePattern: 'poll callback',
    finding: /heap-use-after-free/,
  },
  {
    fault: 'a race',
    sanitizer: 'thread',
    change: ['task.cc', 'std::atomic<bool> ended', 'bool ended'],
    namePattern: 'outcome',
    finding: /data race[^]*RunOnOwnThread/,
  },
])('$fault that is planted is caught', async ({ sanitizer, change: [name, sound, faulty], namePattern, finding }) => {
  const sources = temporaryFolder();
  fs.cpSync(path.join(root, 'native'), sources, { recursive: true });
  const file = path.join(sources, name);
  const source = fs.readFileSync(file, 'utf8');
  expect(source).toMatch(sound);
  fs.writeFileSync(file, source.replace(sound, faulty));
  expect((await outcomeOf(sanitizer, [ADDON], { sources, namePattern })).errors).toMatch(finding);
});
