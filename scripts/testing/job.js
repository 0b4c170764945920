'use strict';

const path = require('node:path');
const { readJson, readText } = require('../lib/files');
const { namespaceCommand } = require('../lib/namespace');
const { laneOf, wantsInitialNamespaces } = require('./lanes');

/** Seconds that one test file may take, beyond those that `npm run sequences` gives it. */
const FILE_TIMEOUT = 600 + Number(process.env.NLKIT_SEQUENCE_SECONDS ?? 0);
const TIMED_OUT = 124;

/** One test file's run: its command line, and the files beside `stem` that it leaves its outcome in. */
function createJob(file, stem, { namePattern = '', guest = false, program = process.execPath }) {
  const resultFile = `${stem}.json`;
  const node = [program, '--expose-gc', path.join(__dirname, 'run-file.js'), file, resultFile, namePattern];
  const isolated = laneOf(file) !== 'unit' && !wantsInitialNamespaces(file);
  const argv = ['timeout', '-k', '5', `${FILE_TIMEOUT}`, ...(isolated ? namespaceCommand(node, { guest }) : node)];
  return { file, argv, resultFile, logFile: `${stem}.log`, statusFile: `${stem}.status` };
}

/** What a job that ended with `status` left: `{ file, tests, errors, output }`. */
function readOutcome(job, status) {
  const { tests = [], errors = [], finished, running } = readJson(job.resultFile) ?? {};
  if (!finished || status !== 0) {
    const ending = status === TIMED_OUT ? `ran for over ${FILE_TIMEOUT} s` : `ended abnormally (${status})`;
    errors.push(`the test process ${ending}${running ? ` during "${running}"` : ''}`);
  }
  return { file: job.file, tests, errors, output: readText(job.logFile) };
}

module.exports = { FILE_TIMEOUT, createJob, readOutcome };
