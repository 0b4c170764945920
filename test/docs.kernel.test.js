'use strict';

const { bundle, needs, resetNamespace } = require('./support');
const { examplesOf, runExample, specFolder } = require('./support/docs');

afterEach(resetNamespace);

test.each(examplesOf('js', 'ts'))('$place', runExample);

needs('ynl-specs').describe('with a YNL spec', () => {
  process.env.NLKIT_YNL_PATH = bundle('ynl-specs');
  test.each(examplesOf('js spec', 'ts spec'))('$place', (example) => runExample({ ...example, folder: specFolder() }));
});
