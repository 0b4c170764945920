// Claims that one socket in a network namespace can have at a time, and that end with that socket.
//
// A claim is the binding of a group of netfilter's log, which takes CAP_NET_ADMIN and works through any transport. On a
// kernel without that log it is a netlink port instead, which any local user could take first.
import { attr, type Input, schema, u8 } from '../../codec/internal';
import { nfgenmsg } from '../../common';
import { Client, hasCode, type Operation } from '../../core';
import { NETLINK, OpenSocket, type Transport } from '../../socket';
import { NFNL, NFULA, NFULNL } from './constants';

/** The log groups that stand for the claims. Every release must use the same ones. */
const GROUPS = { writer: 0x6e6c, daemon: 0x6e6d } as const;
/** A group that is never bound. */
const UNUSED_GROUP = 0x6e6e;
const FIRST_PORT = 0x6e6c0000;

export type Claim = keyof typeof GROUPS;

/** Gives a claim up. */
export type Release = () => Promise<void>;

const configuration = schema({ command: attr(NFULA.CFG_CMD, u8) }, { header: nfgenmsg(u8) });

const configure: Operation<Input<typeof configuration>> = {
  name: 'lock',
  type: (NFNL.SUBSYS_ULOG << 8) | NFULNL.MSG_CONFIG,
  request: configuration,
  // It changes nothing that outlives the socket.
  readOnly: true,
};

class LogClient extends Client {
  constructor(transport: Transport, timeout: number | undefined) {
    super('lock', NETLINK.NETFILTER, { transport, timeout });
  }

  /** Whether the group was free. Rejects if groups cannot be bound at all. */
  async bind(group: number): Promise<boolean> {
    try {
      await this.engine.request(configure, { resource: group, command: NFULNL.CFG_CMD_BIND });
      return true;
    } catch (error) {
      if (!hasCode(error, 'EPERM', 'EEXIST')) throw error;
    }
    // The kernel also says EPERM to a caller with no privilege, but then for every group.
    await this.engine.request(configure, { resource: UNUSED_GROUP }).catch((error: unknown) => {
      if (!hasCode(error, 'ENODEV')) throw error;
    });
    return false;
  }
}

const codeOf = (error: unknown): string => String((error as NodeJS.ErrnoException).code);
const NOTHING_TO_RELEASE: Release = async () => {};

function claimPort({ namespace }: Transport, claim: Claim): Release | undefined {
  try {
    const socket = new OpenSocket(NETLINK.USERSOCK, namespace, FIRST_PORT + GROUPS[claim]);
    return async () => socket.native.close();
  } catch (error) {
    if (codeOf(error) === 'EADDRINUSE') return undefined;
    throw error;
  }
}

/** Takes a claim, or gives `undefined` if another socket has it. Where there can be no claims, it always succeeds. */
export async function tryClaim(transport: Transport, claim: Claim, timeout?: number): Promise<Release | undefined> {
  if (!transport.readsBack) return NOTHING_TO_RELEASE;
  let client: LogClient | undefined;
  try {
    client = new LogClient(transport, timeout);
    if (await client.bind(GROUPS[claim])) return client.close.bind(client);
    await client.close();
    return undefined;
  } catch (error) {
    await client?.close();
    // A caller with no privilege can write nothing, and is told so by the first request that matters.
    if (['EPERM', 'EACCES'].includes(codeOf(error))) return NOTHING_TO_RELEASE;
    if (!['EINVAL', 'EOPNOTSUPP', 'EPROTONOSUPPORT'].includes(codeOf(error))) throw error;
    return transport.local ? claimPort(transport, claim) : NOTHING_TO_RELEASE;
  }
}
