import { IPCTNL_MSG_CT, NFNL_SUBSYS } from '../../conntrack/constants';
import { header, message as conntrackMessage } from '../../conntrack/schema';
import { perCpu, totals } from '../../conntrack/stats';
import type { Decoder } from '../../core/operation';
import { NFNL, NFT_MSG } from '../../nftables/constants';
import * as nft from '../../nftables/wire/messages';
import { NFNL_MSG } from '../../remote/constants';
import { type Dialect, nameIn, type Reading } from './dialect';

/** By the name of a message without its verb. */
const NFT_OBJECTS: Record<string, Decoder<unknown>> = {
  TABLE: nft.tableMessage,
  CHAIN: nft.chainMessage,
  RULE: nft.ruleMessage,
  SET: nft.setMessage,
  SETELEM: nft.elementsMessage,
  OBJ: nft.objectMessage,
  FLOWTABLE: nft.flowtableMessage,
  GEN: nft.generationMessage,
  TRACE: nft.traceMessage,
};

function nftables(command: number): Reading | undefined {
  const name = nameIn(NFT_MSG, command, 'NFT_MSG_');
  const decoder = NFT_OBJECTS[name?.replace(/^NFT_MSG_(NEW|GET|DEL|DESTROY)?|_RESET$/g, '') ?? ''];
  return name === undefined ? undefined : { name, decoders: decoder && [decoder] };
}

function conntrack(command: number): Reading | undefined {
  const name = nameIn(IPCTNL_MSG_CT, command, 'IPCTNL_MSG_CT_');
  if (name === undefined) return undefined;
  if (!name.includes('STATS')) return { name, decoders: [conntrackMessage] };
  return { name, decoders: [command === IPCTNL_MSG_CT.GET_STATS ? totals : perCpu], skip: header.size };
}

export const netfilterDialect: Dialect = ({ type }) => {
  const marker = nameIn(NFNL_MSG, type, 'NFNL_MSG_');
  if (marker) return { name: marker, decoders: [nft.batchMessage] };
  const [subsystem, command] = [type >> 8, type & 0xff];
  const known =
    subsystem === NFNL.SUBSYS_NFTABLES
      ? nftables(command)
      : subsystem === NFNL_SUBSYS.CTNETLINK
        ? conntrack(command)
        : undefined;
  return { name: `subsystem ${subsystem} message ${command}`, headerSize: header.size, ...known };
};
