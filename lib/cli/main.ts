#!/usr/bin/env node
// The `nlkit` command. Each subcommand is a file that adds itself, and loads what it needs only when it runs.
import { Command } from 'commander';
import { addAgent } from './agent';
import { addNft } from './nft';
import { addYnl } from './ynl';

const { version } = require('../../package.json') as { version: string };

const program = new Command('nlkit').description('Configure and watch the Linux network over netlink').version(version);

addAgent(program);
addNft(program);
addYnl(program);

// A reader such as `head` may leave early.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
  process.exit();
});

program.parseAsync().catch((error: Error) => {
  console.error(`nlkit: ${error.message}`);
  process.exitCode = 1;
});
