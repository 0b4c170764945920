import {
  expectation,
  header,
  IPCTNL_MSG_CT,
  IPCTNL_MSG_EXP,
  message as conntrackMessage,
  NFNL_SUBSYS,
  perCpu,
  totals,
} from '../../conntrack/internal';
import type { Decoder } from '../../core';
import { NFNL_SUBSYS_IPSET } from '../../ipset/internal';
import { NFNL, NFT_MSG, wireMessages } from '../../nftables/internal';
import { NFNL_MSG } from '../../remote/internal';
import { type Dialect, type MessageReading, nameIn } from './dialect';
import { ipset } from './ipset';
import { packetSubsystems } from './packets';

/** The decoder of each nf_tables message, by its name without the verb. */
const NFT_OBJECTS: Record<string, Decoder<unknown>> = {
  TABLE: wireMessages.tableMessage,
  CHAIN: wireMessages.chainMessage,
  RULE: wireMessages.ruleMessage,
  SET: wireMessages.setMessage,
  SETELEM: wireMessages.elementsMessage,
  OBJ: wireMessages.objectMessage,
  FLOWTABLE: wireMessages.flowtableMessage,
  GEN: wireMessages.generationMessage,
  TRACE: wireMessages.traceMessage,
};

function nftables(command: number): MessageReading | undefined {
  const name = nameIn(NFT_MSG, command, 'NFT_MSG_');
  const decoder = NFT_OBJECTS[name?.replace(/^NFT_MSG_(NEW|GET|DEL|DESTROY)?|_RESET$/g, '') ?? ''];
  return name === undefined ? undefined : { name, decoders: decoder && [decoder] };
}

function conntrack(command: number): MessageReading | undefined {
  const name = nameIn(IPCTNL_MSG_CT, command, 'IPCTNL_MSG_CT_');
  if (name === undefined) return undefined;
  if (!name.includes('STATS')) return { name, decoders: [conntrackMessage] };
  return { name, decoders: [command === IPCTNL_MSG_CT.GET_STATS ? totals : perCpu], skip: header.size };
}

function expectations(command: number): MessageReading | undefined {
  const name = nameIn(IPCTNL_MSG_EXP, command, 'IPCTNL_MSG_EXP_');
  return name === undefined ? undefined : { name, decoders: [expectation] };
}

const SUBSYSTEMS: Partial<Record<number, typeof conntrack>> = {
  ...packetSubsystems,
  [NFNL.SUBSYS_NFTABLES]: nftables,
  [NFNL_SUBSYS.CTNETLINK]: conntrack,
  [NFNL_SUBSYS.CTNETLINK_EXP]: expectations,
};

export const netfilterDialect: Dialect = ({ type }) => {
  const marker = nameIn(NFNL_MSG, type, 'NFNL_MSG_');
  if (marker) return { name: marker, decoders: [wireMessages.batchMessage] };
  const [subsystem, command] = [type >> 8, type & 0xff];
  const ofIpset = subsystem === NFNL_SUBSYS_IPSET ? ipset(command) : undefined;
  if (ofIpset) return { headerSize: header.size, ...ofIpset };
  const known = SUBSYSTEMS[subsystem]?.(command);
  return { name: `subsystem ${subsystem} message ${command}`, headerSize: header.size, ...known };
};
