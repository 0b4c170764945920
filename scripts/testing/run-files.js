'use strict';

// Runs test files where their lanes belong, one process each.

const { spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const path = require('node:path');
const { readText, temporaryFolder } = require('../lib/files');
const { DEFAULT_KERNEL, KERNELS, prepareGuest, runGuest } = require('../lib/guest');
const { namespaceProblem } = require('../lib/namespace');
const { root } = require('../lib/paths');
const { ScriptError, quote } = require('../lib/run');
const { isCi, prepareReferences } = require('./environment');
const { FILE_TIMEOUT, createJob, readOutcome } = require('./job');
const { laneOf, wantedKernel, wantsEveryKernel, wantsInitialNamespaces } = require('./lanes');

/** The outcome of a file whose lane cannot run here: one skip, or under CI one failure. */
function unavailable(file, reason) {
  if (isCi) return { file, tests: [], errors: [reason] };
  return { file, tests: [{ name: `every test (skipped: ${reason})`, status: 'skipped', errors: [] }], errors: [] };
}

async function runJob(job) {
  const log = fs.openSync(job.logFile, 'a');
  const [command, ...args] = job.argv;
  const child = spawn(command, args, { cwd: root, stdio: ['ignore', log, log], detached: true });
  fs.closeSync(log);
  // The job has a process group of its own, so whatever a test leaves running ends with it.
  const endGroup = () => {
    try {
      process.kill(-child.pid, 'SIGKILL');
    } catch (error) {
      if (error.code !== 'ESRCH') throw error;
    }
  };
  await once(child, 'spawn');
  process.on('exit', endGroup);
  const [status, signal] = await once(child, 'exit');
  process.off('exit', endGroup);
  endGroup();
  return readOutcome(job, status ?? signal);
}

async function runOnHost(files, { namePattern, jobs = 1, program }, report) {
  const folder = temporaryFolder();
  const queue = files.entries();
  const worker = async () => {
    for (const [index, file] of queue) {
      const problem = laneOf(file) === 'kernel' && namespaceProblem();
      if (problem) report(unavailable(file, problem));
      else report(await runJob(createJob(file, path.join(folder, `${index}`), { namePattern, program })));
    }
  };
  await Promise.all(Array.from({ length: jobs }, worker));
}

async function runInGuest(files, { namePattern, kernel, sideBySide = false }, report) {
  let image;
  try {
    image = await prepareGuest(kernel);
  } catch (error) {
    if (!(error instanceof ScriptError)) throw error;
    for (const file of files) report(unavailable(file, error.message));
    return;
  }
  await prepareReferences();
  const exchange = temporaryFolder();
  // One at a time, and those that change the whole guest last.
  const pending = files
    .toSorted((a, b) => wantsInitialNamespaces(a) - wantsInitialNamespaces(b))
    .map((file, index) => createJob(file, path.join(exchange, `${index}`), { namePattern, guest: true }));
  const commands = pending.map(
    (job) => `${job.argv.map(quote).join(' ')} >>${quote(job.logFile)} 2>&1; echo $? >${quote(job.statusFile)}`,
  );
  const script = (sideBySide ? [...commands.map((command) => `(${command}) &`), 'wait'] : commands).join('\n');
  const poll = () => {
    const before = pending.length;
    while (pending.length > 0 && readText(pending[0].statusFile).endsWith('\n')) {
      const job = pending.shift();
      report(readOutcome(job, Number(readText(job.statusFile))));
    }
    return pending.length < before;
  };
  let failure;
  try {
    await runGuest(image, { script, exchange, poll, timeout: FILE_TIMEOUT + 60 });
  } catch (error) {
    if (!(error instanceof ScriptError)) throw error;
    failure = error.message;
  }
  if (failure && pending.length === 0) report({ file: files.at(-1), tests: [], errors: [failure] });
  for (const [index, { file, logFile }] of pending.entries()) {
    const error = (index === 0 && failure) || 'the guest stopped before this file ran';
    report({ file, tests: [], errors: [error], output: readText(logFile) });
  }
}

/**
 * Calls `report` with each file's `{ file, kernel, tests, errors, output }`, where `kernel` is set for a run in the VM.
 * With `options.vm`, all files run in the VM. With `options.everyKernel`, those marked `@every-kernel` run on the host
 * and on each of the VM's kernels. On the host, `options.program` stands in for Node.
 */
async function runFiles(files, options, report) {
  const kernelsOf = (file) => {
    if (laneOf(file) === 'vm' || options.vm) return [wantedKernel(file) ?? options.kernel ?? DEFAULT_KERNEL];
    return options.everyKernel && wantsEveryKernel(file) ? KERNELS : [];
  };
  const forHost = options.vm ? [] : files.filter((file) => laneOf(file) !== 'vm');
  const runOn = async (kernel) => {
    const forGuest = files.filter((file) => kernelsOf(file).includes(kernel));
    if (forGuest.length > 0)
      await runInGuest(forGuest, { ...options, kernel }, (outcome) => report({ ...outcome, kernel }));
  };
  // The default kernel has the most files. Beside it run the host's, which take half the cores, and then the other kernels'.
  const runOthers = async () => {
    if (forHost.length > 0) await runOnHost(forHost, options, report);
    for (const kernel of new Set(files.flatMap(kernelsOf))) if (kernel !== DEFAULT_KERNEL) await runOn(kernel);
  };
  await Promise.all([runOn(DEFAULT_KERNEL), runOthers()]);
}

module.exports = { runFiles };
