'use strict';

const fs = require('node:fs');
const path = require('node:path');
const { needs } = require('../support');
const { examplesOf, specFolder } = require('../support/docs');
const { openProject, typeErrorsIn } = require('../support/types');

jest.setTimeout(240_000);

test('results narrow by kind, listings have their own types, and input takes every spelling', () => {
  expect(typeErrorsIn(path.join(__dirname, 'usage.ts'))).toEqual([]);
});

test('the CNI plugin compiles', () => {
  const source = fs.readFileSync(path.join(__dirname, '../../examples/cni-plugin.mts'), 'utf8');
  expect(openProject({ 'plugin.mts': source }).errorsIn('plugin.mts')).toEqual([]);
});

/** The errors of the examples with these markers, each after the place of its example. */
function errorsOfExamples(markers, folder) {
  const examples = examplesOf(...markers);
  expect(examples).not.toEqual([]);
  const project = openProject(Object.fromEntries(examples.map(({ code }, at) => [`${at}.mts`, code])), { folder });
  return examples.flatMap(({ place }, at) => project.errorsIn(`${at}.mts`).map((error) => `${place}+${error}`));
}

test('every example of the manual compiles', () => {
  expect(errorsOfExamples(['js', 'js vm', 'ts', 'ts vm'])).toEqual([]);
});

needs('ynl-specs').test('every example that uses a YNL spec compiles', () => {
  expect(errorsOfExamples(['js spec', 'ts spec'], specFolder())).toEqual([]);
});
