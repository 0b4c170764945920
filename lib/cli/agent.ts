// `nlkit agent`: the far side of `remoteTransport`.
import type { Command } from 'commander';
import { netnsOption } from './shared';

export function addAgent(program: Command): void {
  program
    .command('agent')
    .description('serve a remote nlkit client on standard input and output')
    .addOption(netnsOption())
    .action(async ({ netns }: { netns?: string }) => {
      const { stdin: readable, stdout: writable } = process;
      if (readable.isTTY || writable.isTTY) {
        throw new Error('agent speaks a binary protocol, and cannot run on a terminal: with ssh, use -T');
      }
      const { serveAgent } = require('../remote') as typeof import('../remote');
      await serveAgent({ readable, writable }, { netns });
    });
}
