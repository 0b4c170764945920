'use strict';

const fs = require('node:fs');
const path = require('node:path');
const { capture } = require('../../scripts/lib/run');
const { JOB_DONE, copyCheckout, newProject, npm, runJob, suite } = require('./install');

suite.test(
  'an install from a git URL builds the JavaScript, the declarations and the addon',
  () => {
    const repository = copyCheckout();
    const identity = ['-c', 'user.name=test', '-c', 'user.email=test@example.com', '-c', 'commit.gpgsign=false'];
    for (const command of ['init', 'add .', 'commit -m test']) {
      capture('git', [...identity, ...command.split(' ')], { cwd: repository });
    }
    const project = newProject();
    npm(project, ['install', `git+file://${repository}`], { JOBS: 'max' });

    const has = (file) => fs.existsSync(path.join(project, 'node_modules/nlkit', file));
    const files = ['dist/index.d.ts', 'build/Release/nlkit.node'];
    expect([...files, 'prebuilds', 'scripts'].filter(has)).toStrictEqual(files);
    expect(runJob(project, process.execPath, 'require.cjs')).toStrictEqual(JOB_DONE);
    expect(runJob(project, process.execPath, 'import.mjs')).toStrictEqual(JOB_DONE);
  },
  580_000,
);
