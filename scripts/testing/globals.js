'use strict';

// jest's globals, installed in this process's own realm.

const circus = require('jest-circus');
const { expect } = require('expect');

const MOCK_METHODS = [
  'fn',
  'spyOn',
  'replaceProperty',
  'isMockFunction',
  'clearAllMocks',
  'resetAllMocks',
  'restoreAllMocks',
];
const TIMER_METHODS = [
  ...['useFakeTimers', 'useRealTimers', 'setSystemTime', 'getTimerCount', 'clearAllTimers'],
  ...['advanceTimersByTime', 'advanceTimersToNextTimer', 'runAllTimers', 'runOnlyPendingTimers'].flatMap((name) => [
    name,
    `${name}Async`,
  ]),
];

/** Methods that forward to an object made on first use, since most test files never need it. */
function lazyMethods(names, create) {
  let target;
  return Object.fromEntries(names.map((name) => [name, (...args) => (target ??= create())[name](...args)]));
}

function installGlobals() {
  const { describe, test, it, beforeAll, beforeEach, afterAll, afterEach } = circus;
  const jest = {
    ...lazyMethods(MOCK_METHODS, () => new (require('jest-mock').ModuleMocker)(globalThis)),
    ...lazyMethods(TIMER_METHODS, () => {
      const { ModernFakeTimers } = require('@jest/fake-timers');
      return new ModernFakeTimers({ global: globalThis, config: { fakeTimers: {} } });
    }),
    setTimeout(milliseconds) {
      circus.getState().testTimeout = milliseconds;
    },
  };
  Object.assign(globalThis, { describe, test, it, beforeAll, beforeEach, afterAll, afterEach, expect, jest });
}

module.exports = { installGlobals };
