'use strict';

module.exports = {
  roots: ['<rootDir>/test'],
  testMatch: ['**/*.test.js'],
  transform: {},
  runner: '<rootDir>/scripts/testing/jest-runner.js',
};
