// `nlkit nft`: loads and lists nf_tables rulesets, as text or JSON.
import { Argument, type Command } from 'commander';
import { toJson } from '../codec/internal';
import type { Nftables, NftError, NftFamily } from '../nftables';
import { writeText } from './output';
import { netnsOption } from './shared';

interface NftCommandFlags {
  file?: string;
  check?: boolean;
  includePath?: string[];
  json?: boolean;
  netns?: string;
}

const SHOWN_ERRORS = 10;

async function withClient({ netns }: NftCommandFlags, use: (fw: Nftables) => Promise<unknown>): Promise<void> {
  const { Nftables: Client } = require('../nftables') as typeof import('../nftables');
  const fw = new Client({ netns, io: 'inline' });
  try {
    await use(fw);
  } catch (error) {
    const others = (error as NftError).failures?.slice(1, SHOWN_ERRORS) ?? [];
    for (const other of others) (error as Error).message += `\nnlkit: ${other.error.message}`;
    throw error;
  } finally {
    await fw.close();
  }
}

async function list(
  fw: Nftables,
  family: NftFamily | undefined,
  table: string | undefined,
  json = false,
): Promise<void> {
  const { printRuleset } = require('../nftables') as typeof import('../nftables');
  const listing = await fw.list({ ...(family && { family }), ...(table !== undefined && { table }) }, { bigint: true });
  writeText(json ? `${toJson(listing)}\n` : printRuleset(listing, { lenient: true }));
}

export function addNft(program: Command): void {
  const command = program
    .command('nft')
    .description('load or list an nf_tables ruleset')
    .option('-f, --file <file>', "apply a file of nft's text or JSON as one transaction; - is standard input")
    .option('-c, --check', 'have the kernel check the file, and change nothing')
    .option(
      '-I, --include-path <folder>',
      'look for included files here first; may be repeated',
      (folder: string, folders: string[] = []) => [...folders, folder],
    )
    .option('-j, --json', 'list as JSON')
    .addOption(netnsOption())
    .action((options: NftCommandFlags) => {
      const { file, check, includePath: includePaths } = options;
      if (file === undefined) return command.error('error: give -f FILE, or list');
      return withClient(options, (fw) => fw.applyFile(file === '-' ? 0 : file, { check, includePaths }));
    });
  command
    .command('list')
    .description('print the ruleset, or the tables of one family, or one table')
    .addArgument(new Argument('[family]').choices(['ruleset', 'ip', 'ip6', 'inet', 'arp', 'bridge', 'netdev']))
    .argument('[table]')
    .configureHelp({ showGlobalOptions: true })
    .action((family: NftFamily | 'ruleset' | undefined, table: string | undefined) => {
      const options = command.opts<NftCommandFlags>();
      if ((options.file ?? options.check) !== undefined) command.error('error: list takes neither -f nor --check');
      // As in nft, what follows `ruleset` is a family.
      const [ofFamily, name] = family === 'ruleset' ? [table as NftFamily | undefined] : [family, table];
      return withClient(options, (fw) => list(fw, ofFamily, name, options.json));
    });
}
