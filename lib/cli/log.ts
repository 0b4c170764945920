// `nlkit log`: the packets that rules log to a group.
import { type Command, InvalidArgumentError, Option } from 'commander';
import type { LogFlags } from './log-output';
import { netnsOption } from './shared';

function integerFrom(min: number, max: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    throw new InvalidArgumentError(`It must be an integer from ${min} to ${max}.`);
  };
}

export function addLog(program: Command): void {
  program
    .command('log')
    .description('print the packets that firewall rules log to a group, or write them as pcap')
    .argument('<group>', 'the group, as in `log group 5` or `--nflog-group 5`', integerFrom(0, 0xffff))
    .addOption(new Option('-w, --write <file>', 'write a pcap file, or - for standard output').conflicts('json'))
    .option('--json', 'print a line of JSON for each packet')
    .option('-s, --snaplen <bytes>', 'copy only so much of each packet', integerFrom(1, 0xffff))
    .option('-c, --count <packets>', 'end after so many packets', integerFrom(1, Number.MAX_SAFE_INTEGER))
    .addOption(new Option('--conntrack', "also show each packet's connection").conflicts('write'))
    .addOption(netnsOption())
    .action((group: number, flags: LogFlags) => {
      const { printLog } = require('./log-output') as typeof import('./log-output');
      return printLog(group, flags);
    });
}
