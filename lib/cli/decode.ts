// `nlkit decode`: the messages of a capture, a recording or a hex dump, by name.
import type { Command } from 'commander';
import type { DecodeCommandOptions } from './decoders/print';

export function addDecode(program: Command): void {
  program
    .command('decode')
    .description('print the netlink messages in a pcap or pcapng file, a recording or a hex dump')
    .argument('[file]', 'the file, or - for standard input', '-')
    .option(
      '-p, --protocol <name>',
      'the protocol of a hex dump (default: route), or the only one to show of a capture',
    )
    .option('-j, --json', 'print one JSON object for each message')
    .option('-d, --details', 'also decode the fields that are seldom needed')
    .option('-x, --hex', "also print each message's payload as hex")
    .option(
      '--spec <spec>',
      'decode a further family by its YNL spec; may be repeated',
      (spec, specs: string[] = []) => [...specs, spec],
    )
    .option('--secrets', 'also print the payloads of families that carry keys')
    .action((file: string, options: DecodeCommandOptions) => {
      const { printFile } = require('./decoders/print') as typeof import('./decoders/print');
      return printFile(file, options);
    });
}
