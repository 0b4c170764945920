// The `nlkit` command. Each subcommand is a file that adds itself, and loads what it needs only when it runs.
import { Command } from 'commander';
import { addAgent } from './agent';
import { addApply } from './apply';
import { addDaemon } from './daemon';
import { addDecode } from './decode';
import { addLog } from './log';
import { addNft } from './nft';
import { endWithOutput, printable } from './output';
import { addShow } from './show';
import { packageVersion } from './version';
import { addYnl } from './ynl';

/** Runs the command with this process's arguments. */
export function main(): void {
  const program = new Command('nlkit')
    .description('Configure and watch the Linux network over netlink')
    .version(packageVersion());
  addShow(program);
  addApply(program);
  addDaemon(program);
  addAgent(program);
  addNft(program);
  addLog(program);
  addYnl(program);
  addDecode(program);
  endWithOutput();
  program.parseAsync().catch((error: Error) => {
    console.error(`nlkit: ${printable(error.message)}`);
    process.exitCode = 1;
  });
}
