'use strict';

const { resetNamespace } = require('./support');
const { examplesOf, runExample } = require('./support/docs');

afterEach(resetNamespace);

test.each(examplesOf('js'))('$place', runExample);
