// The `nlkit-nft` command, which stands in for `nft`.
import { Nftables, type NftError } from '../../nftables';
import { NFT_VERSION } from '../../nftables/internal';
import { endWithOutput, writeText } from '../output';
import { packageVersion } from '../version';
import { readArguments, usage, UsageError } from './arguments';
import { errorText } from './errors';

function about(topic: string): string {
  if (topic === 'help') return usage();
  const features = topic === 'version' ? '' : '  cli:\t\tno\n  json:\t\tyes\n  minigmp:\tno\n  libxtables:\tno\n';
  return `nftables v${NFT_VERSION} (nlkit ${packageVersion()})\n${features}`;
}

async function run(args: readonly string[]): Promise<void> {
  const invocation = readArguments(args);
  if ('about' in invocation) return writeText(about(invocation.about));
  const { file, commands } = invocation;
  const options = { ...invocation.options, output: writeText };
  const fw = new Nftables({ io: 'inline' });
  try {
    if (file === undefined) await fw.run(commands, options);
    else await fw.runFile(file === '-' || file === '/dev/stdin' ? 0 : file, options);
  } finally {
    await fw.close();
  }
}

/** Runs the command with this process's arguments. */
export function main(): void {
  endWithOutput();
  run(process.argv.slice(2)).catch((error: NftError) => {
    process.stderr.write(error instanceof UsageError ? `${error.message}\n` : errorText(error));
    process.exitCode = 1;
  });
}
