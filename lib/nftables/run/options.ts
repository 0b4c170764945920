import type { CallOptions } from '../../core';

/** The version of nft whose output is imitated. */
export const NFT_VERSION = '1.1.6';

/** What `run` takes last: nft's own options, each with its flag. All are off by default. */
export interface NftRunOptions extends CallOptions {
  /** `-c`: the kernel validates the commands, and nothing is changed or reset. */
  check?: boolean;
  /** `-j`: the output is JSON. Input that starts with `{` is read as JSON with or without this. */
  json?: boolean;
  /** `-e`: the output tells what was added, changed and deleted. */
  echo?: boolean;
  /** `-a`: text shows the handle of each object. */
  handles?: boolean;
  /** `-s`: the counts of counters and quotas, and the times that are left, are not shown. */
  stateless?: boolean;
  /** `-t`: the elements of named sets are not shown. */
  terse?: boolean;
  /** `-n`: values are shown as numbers rather than by name. It includes the next three. */
  numeric?: boolean;
  /** `-y`: the priorities of chains are shown as numbers. */
  numericPriority?: boolean;
  /** `-p`: transport protocols are shown as numbers. */
  numericProtocol?: boolean;
  /** `-T`: lengths of time are shown in seconds. */
  numericTime?: boolean;
  /** `-S`: ports are shown by their names in /etc/services. */
  services?: boolean;
  /** `-u`: users and groups are shown by name. */
  guid?: boolean;
  /** `-D`: variables that the text can use. Each value is text in nft's language. */
  defines?: Readonly<Record<string, string>>;
  /** `-I`: the folders in which `include` looks first. Without this, only a file may include others. */
  includePaths?: readonly string[];
  /** Takes each piece of the output as it comes, and the result is then empty. `monitor` needs it. */
  output?: (text: string) => void;
}

export const RUN_SWITCHES = [
  'check',
  'json',
  'echo',
  'handles',
  'stateless',
  'terse',
  'numeric',
  'numericPriority',
  'numericProtocol',
  'numericTime',
  'services',
  'guid',
] as const;

/** The options that decide how output looks. */
export type OutputStyle = Pick<NftRunOptions, (typeof RUN_SWITCHES)[number]>;
