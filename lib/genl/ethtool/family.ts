// The wire format of ethtool. linux/ethtool_netlink.h.
import {
  attr,
  boolean,
  convert,
  counter32,
  counter64,
  enumeration,
  type Inline,
  inline,
  lowered,
  nestedArray,
  schema,
  string,
  u32,
  u8,
} from '../../codec/internal';
import { device } from '../../core';
import { defineFamily } from '../definition';
import { ALWAYS, LIST, numberedNest, READ_ONLY } from '../fields';
import { bitset } from './bitset';
import {
  DUPLEX,
  ETH_TP_MDI,
  ETH_TP_MDI_AUTO,
  ETH_TP_MDI_X,
  ETHTOOL_A_CHANNELS as CHANNELS,
  ETHTOOL_A_COALESCE as COALESCE,
  ETHTOOL_A_FEATURES as FEATURES,
  ETHTOOL_A_HEADER as HEADER,
  ETHTOOL_A_LINKINFO as INFO,
  ETHTOOL_A_LINKMODES as MODES,
  ETHTOOL_A_LINKSTATE as STATE,
  ETHTOOL_A_PAUSE as PAUSE,
  ETHTOOL_A_PAUSE_STAT as PAUSE_STAT,
  ETHTOOL_A_RINGS as RINGS,
  ETHTOOL_A_STATS as STATS,
  ETHTOOL_A_STATS_GRP as GROUP,
  ETHTOOL_A_STRING,
  ETHTOOL_A_STRINGSET as STRINGSET,
  ETHTOOL_A_STRINGSETS_STRINGSET,
  ETHTOOL_A_STRSET as STRSET,
  ETHTOOL_LINK_EXT_STATE,
  ETHTOOL_MSG as MSG,
  ETHTOOL_TCP_DATA_SPLIT,
  MASTER_SLAVE_CFG,
  MASTER_SLAVE_STATE,
  PORT,
  RATE_MATCH,
  XCVR,
} from './constants';

const onOff = boolean(u8);

const headerTable = schema({
  /** The device's index. */
  dev: attr(HEADER.DEV_INDEX, device, ALWAYS),
  devName: attr(HEADER.DEV_NAME, string, { readOnly: true, details: true }),
  requestFlags: attr(HEADER.FLAGS, u32, { writeOnly: true }),
});
const header = (id: number): Inline<typeof headerTable, typeof ALWAYS> => inline(id, headerTable, ALWAYS);

/** Attributes that we lack are not written back: the kernel refuses those that are only to be read. */
const REPORTED = { unknown: 'report' } as const;

export const linkState = schema(
  {
    header: header(STATE.HEADER),
    /** Whether a link is detected. */
    link: attr(STATE.LINK, onOff),
    /** The signal quality index, from 0 to `sqiMax`. */
    sqi: attr(STATE.SQI, u32),
    /** The greatest value that `sqi` can have. */
    sqiMax: attr(STATE.SQI_MAX, u32),
    /** Why there is no link. */
    reason: attr(STATE.EXT_STATE, enumeration(u8, lowered(ETHTOOL_LINK_EXT_STATE))),
    /** The detail of why there is no link, as the kernel's number. */
    subreason: attr(STATE.EXT_SUBSTATE, u8),
    /** How often the link has gone down. */
    downCount: attr(STATE.EXT_DOWN_CNT, counter32()),
  },
  REPORTED,
);

const mdix = enumeration(u8, { unknown: 0, off: ETH_TP_MDI, on: ETH_TP_MDI_X, auto: ETH_TP_MDI_AUTO });

export const linkInfo = schema(
  {
    header: header(INFO.HEADER),
    /** The kind of connector. */
    port: attr(INFO.PORT, enumeration(u8, lowered(PORT))),
    /** The address of the PHY on its bus. */
    phyAddress: attr(INFO.PHYADDR, u8),
    /** The setting of MDI-X, whose outcome is `mdixState`. */
    mdix: attr(INFO.TP_MDIX_CTRL, mdix),
    /** Whether the pairs are crossed now. */
    mdixState: attr(INFO.TP_MDIX, mdix, READ_ONLY),
    /** Whether the transceiver is built in. */
    transceiver: attr(INFO.TRANSCEIVER, enumeration(u8, lowered(XCVR)), READ_ONLY),
  },
  REPORTED,
);

const SPEED_UNKNOWN = 0xffffffff;
const speed = convert(u32, {
  read: (mbits) => (mbits === SPEED_UNKNOWN ? undefined : mbits) as number,
  write: (mbits: number) => mbits,
});

export const linkModes = schema(
  {
    header: header(MODES.HEADER),
    /** Whether speed and duplex are negotiated. */
    autoneg: attr(MODES.AUTONEG, onOff),
    /** The link's speed, in Mbit/s. Absent if it is unknown. */
    speed: attr(MODES.SPEED, speed, { sparse: true }),
    /** Whether both sides can send at once. */
    duplex: attr(MODES.DUPLEX, enumeration(u8, lowered(DUPLEX))),
    /** The number of lanes. */
    lanes: attr(MODES.LANES, u32),
    /** Which clock role the port asks for. */
    masterSlave: attr(MODES.MASTER_SLAVE_CFG, enumeration(u8, lowered(MASTER_SLAVE_CFG))),
    /** Which clock role the port has. */
    masterSlaveState: attr(MODES.MASTER_SLAVE_STATE, enumeration(u8, lowered(MASTER_SLAVE_STATE)), READ_ONLY),
    /** How the PHY matches its rate to the MAC's. */
    rateMatching: attr(MODES.RATE_MATCHING, enumeration(u8, lowered(RATE_MATCH)), READ_ONLY),
    advertised: attr(MODES.OURS, bitset),
    /** The link modes that the other end offers. */
    peerAdvertised: attr(MODES.PEER, bitset, READ_ONLY),
  },
  { ...REPORTED, tolerate: ['supported'] },
);

export const rings = schema(
  {
    header: header(RINGS.HEADER),
    /** The number of entries in the receive ring. */
    rx: attr(RINGS.RX, u32),
    /** The number of entries in the receive ring for small frames. */
    rxMini: attr(RINGS.RX_MINI, u32),
    /** The number of entries in the receive ring for jumbo frames. */
    rxJumbo: attr(RINGS.RX_JUMBO, u32),
    /** The number of entries in the transmit ring. */
    tx: attr(RINGS.TX, u32),
    /** The most that `rx` can be. */
    rxMax: attr(RINGS.RX_MAX, u32, READ_ONLY),
    /** The most that `rxMini` can be. */
    rxMiniMax: attr(RINGS.RX_MINI_MAX, u32, READ_ONLY),
    /** The most that `rxJumbo` can be. */
    rxJumboMax: attr(RINGS.RX_JUMBO_MAX, u32, READ_ONLY),
    /** The most that `tx` can be. */
    txMax: attr(RINGS.TX_MAX, u32, READ_ONLY),
    /** The size of each receive buffer, in bytes. */
    rxBufLen: attr(RINGS.RX_BUF_LEN, u32),
    /** The size of a completion queue's entry, in bytes. */
    cqeSize: attr(RINGS.CQE_SIZE, u32),
    /** Whether TCP headers and data are received into separate buffers. */
    tcpDataSplit: attr(RINGS.TCP_DATA_SPLIT, enumeration(u8, lowered(ETHTOOL_TCP_DATA_SPLIT))),
    /** Whether the driver writes transmit descriptors straight to the device. */
    txPush: attr(RINGS.TX_PUSH, onOff),
    /** Whether the driver writes receive descriptors straight to the device. */
    rxPush: attr(RINGS.RX_PUSH, onOff),
    /** The bytes of a packet that the driver may write straight to the device. */
    txPushBufLen: attr(RINGS.TX_PUSH_BUF_LEN, u32),
    /** The most that `txPushBufLen` can be. */
    txPushBufLenMax: attr(RINGS.TX_PUSH_BUF_LEN_MAX, u32, READ_ONLY),
  },
  REPORTED,
);

export const channels = schema(
  {
    header: header(CHANNELS.HEADER),
    /** The number of queues that only receive. */
    rx: attr(CHANNELS.RX_COUNT, u32),
    /** The number of queues that only transmit. */
    tx: attr(CHANNELS.TX_COUNT, u32),
    /** The number of queues for other purposes, such as link events. */
    other: attr(CHANNELS.OTHER_COUNT, u32),
    /** The number of queues that both receive and transmit. */
    combined: attr(CHANNELS.COMBINED_COUNT, u32),
    /** The most that `rx` can be. */
    rxMax: attr(CHANNELS.RX_MAX, u32, READ_ONLY),
    /** The most that `tx` can be. */
    txMax: attr(CHANNELS.TX_MAX, u32, READ_ONLY),
    /** The most that `other` can be. */
    otherMax: attr(CHANNELS.OTHER_MAX, u32, READ_ONLY),
    /** The most that `combined` can be. */
    combinedMax: attr(CHANNELS.COMBINED_MAX, u32, READ_ONLY),
  },
  REPORTED,
);

export const coalesce = schema(
  {
    header: header(COALESCE.HEADER),
    /** Whether the receive settings follow the packet rate. */
    adaptiveRx: attr(COALESCE.USE_ADAPTIVE_RX, onOff),
    /** Whether the transmit settings follow the packet rate. */
    adaptiveTx: attr(COALESCE.USE_ADAPTIVE_TX, onOff),
    /** The microseconds by which an interrupt is delayed after a packet arrives. */
    rxUsecs: attr(COALESCE.RX_USECS, u32),
    /** The most packets that arrive before an interrupt. */
    rxFrames: attr(COALESCE.RX_MAX_FRAMES, u32),
    /** `rxUsecs` while an interrupt is being served. */
    rxUsecsIrq: attr(COALESCE.RX_USECS_IRQ, u32),
    /** `rxFrames` while an interrupt is being served. */
    rxFramesIrq: attr(COALESCE.RX_MAX_FRAMES_IRQ, u32),
    /** The microseconds by which an interrupt is delayed after a packet is sent. */
    txUsecs: attr(COALESCE.TX_USECS, u32),
    /** The most packets that are sent before an interrupt. */
    txFrames: attr(COALESCE.TX_MAX_FRAMES, u32),
    /** `txUsecs` while an interrupt is being served. */
    txUsecsIrq: attr(COALESCE.TX_USECS_IRQ, u32),
    /** `txFrames` while an interrupt is being served. */
    txFramesIrq: attr(COALESCE.TX_MAX_FRAMES_IRQ, u32),
    /** The microseconds between updates of the device's statistics. */
    statsBlockUsecs: attr(COALESCE.STATS_BLOCK_USECS, u32),
    /** The rate below which the settings that end in `Low` apply, in packets per second. */
    pktRateLow: attr(COALESCE.PKT_RATE_LOW, u32),
    /** `rxUsecs` while the rate is below `pktRateLow`. */
    rxUsecsLow: attr(COALESCE.RX_USECS_LOW, u32),
    /** `rxFrames` while the rate is below `pktRateLow`. */
    rxFramesLow: attr(COALESCE.RX_MAX_FRAMES_LOW, u32),
    /** `txUsecs` while the rate is below `pktRateLow`. */
    txUsecsLow: attr(COALESCE.TX_USECS_LOW, u32),
    /** `txFrames` while the rate is below `pktRateLow`. */
    txFramesLow: attr(COALESCE.TX_MAX_FRAMES_LOW, u32),
    /** The packets per second above which the `High` settings hold. */
    pktRateHigh: attr(COALESCE.PKT_RATE_HIGH, u32),
    /** `rxUsecs` while the rate is above `pktRateHigh`. */
    rxUsecsHigh: attr(COALESCE.RX_USECS_HIGH, u32),
    /** `rxFrames` while the rate is above `pktRateHigh`. */
    rxFramesHigh: attr(COALESCE.RX_MAX_FRAMES_HIGH, u32),
    /** `txUsecs` while the rate is above `pktRateHigh`. */
    txUsecsHigh: attr(COALESCE.TX_USECS_HIGH, u32),
    /** `txFrames` while the rate is above `pktRateHigh`. */
    txFramesHigh: attr(COALESCE.TX_MAX_FRAMES_HIGH, u32),
    /** How often the packet rate is measured for adaptive coalescing, in seconds. */
    sampleInterval: attr(COALESCE.RATE_SAMPLE_INTERVAL, u32),
    /** Whether each completion starts the transmit timer afresh. */
    cqeModeTx: attr(COALESCE.USE_CQE_MODE_TX, onOff),
    /** Whether each completion starts the receive timer afresh. */
    cqeModeRx: attr(COALESCE.USE_CQE_MODE_RX, onOff),
    /** The most bytes that are gathered into one transfer to the device. */
    txAggrMaxBytes: attr(COALESCE.TX_AGGR_MAX_BYTES, u32),
    /** The most packets that are gathered into one transfer to the device. */
    txAggrMaxFrames: attr(COALESCE.TX_AGGR_MAX_FRAMES, u32),
    /** The microseconds for which packets are gathered into one transfer. */
    txAggrTimeUsecs: attr(COALESCE.TX_AGGR_TIME_USECS, u32),
  },
  REPORTED,
);

const pauseStats = schema(
  {
    /** The pause frames that were sent. */
    txFrames: attr(PAUSE_STAT.TX_FRAMES, counter64()),
    /** The pause frames that were received. */
    rxFrames: attr(PAUSE_STAT.RX_FRAMES, counter64()),
  },
  { pad: PAUSE_STAT.PAD },
);

export const pause = schema(
  {
    header: header(PAUSE.HEADER),
    /** Whether flow control is negotiated. */
    autoneg: attr(PAUSE.AUTONEG, onOff),
    /** Whether the device obeys pause frames. */
    rx: attr(PAUSE.RX, onOff),
    /** Whether the device sends pause frames. */
    tx: attr(PAUSE.TX, onOff),
    /** The counts of pause frames, if the driver keeps them. */
    stats: attr(PAUSE.STATS, pauseStats, READ_ONLY),
  },
  { ...REPORTED, ignore: [PAUSE.STATS_SRC] },
);

export const features = schema({
  header: header(FEATURES.HEADER),
  changeable: attr(FEATURES.HW, bitset, READ_ONLY),
  wanted: attr(FEATURES.WANTED, bitset),
  active: attr(FEATURES.ACTIVE, bitset, READ_ONLY),
  never: attr(FEATURES.NOCHANGE, bitset, READ_ONLY),
});

const bucket = schema(
  {
    /** The least size in bytes of the frames that it counts. */
    low: attr(GROUP.HIST_BKT_LOW, u32, ALWAYS),
    high: attr(GROUP.HIST_BKT_HI, u32, ALWAYS),
    frames: attr(GROUP.HIST_VAL, counter64(), ALWAYS),
  },
  { pad: GROUP.PAD },
);

const statsGroup = schema(
  {
    id: attr(GROUP.ID, u32, ALWAYS),
    stringSet: attr(GROUP.SS_ID, u32, ALWAYS),
    counters: attr(GROUP.STAT, numberedNest(counter64()), { repeated: true }),
    rxHistogram: attr(GROUP.HIST_RX, bucket, { repeated: true }),
    txHistogram: attr(GROUP.HIST_TX, bucket, { repeated: true }),
  },
  { pad: GROUP.PAD },
);

export const stats = schema(
  {
    header: header(STATS.HEADER),
    wanted: attr(STATS.GROUPS, bitset),
    groups: attr(STATS.GRP, statsGroup, { repeated: true }),
  },
  { pad: STATS.PAD, ignore: [STATS.SRC] },
);

const stringSet = schema({
  id: attr(STRINGSET.ID, u32),
  count: attr(STRINGSET.COUNT, u32),
  strings: attr(
    STRINGSET.STRINGS,
    nestedArray(
      schema({ index: attr(ETHTOOL_A_STRING.INDEX, u32, ALWAYS), text: attr(ETHTOOL_A_STRING.VALUE, string) }),
    ),
    LIST,
  ),
});

const strings = schema({
  header: header(STRSET.HEADER),
  sets: attr(STRSET.STRINGSETS, nestedArray(stringSet, { id: ETHTOOL_A_STRINGSETS_STRINGSET }), LIST),
});

const get = <T>(command: number, table: T): { command: number; request: T; reply: T; readOnly: true } => ({
  command,
  request: table,
  reply: table,
  readOnly: true,
});

export const ethtool = defineFamily({
  name: 'ethtool',
  operations: {
    getStrings: get(MSG.STRSET_GET, strings),
    getLinkState: get(MSG.LINKSTATE_GET, linkState),
    getLinkInfo: get(MSG.LINKINFO_GET, linkInfo),
    setLinkInfo: { command: MSG.LINKINFO_SET, request: linkInfo },
    getLinkModes: get(MSG.LINKMODES_GET, linkModes),
    setLinkModes: { command: MSG.LINKMODES_SET, request: linkModes },
    getFeatures: get(MSG.FEATURES_GET, features),
    setFeatures: { command: MSG.FEATURES_SET, request: features, reply: features },
    getRings: get(MSG.RINGS_GET, rings),
    setRings: { command: MSG.RINGS_SET, request: rings },
    getChannels: get(MSG.CHANNELS_GET, channels),
    setChannels: { command: MSG.CHANNELS_SET, request: channels },
    getCoalesce: get(MSG.COALESCE_GET, coalesce),
    setCoalesce: { command: MSG.COALESCE_SET, request: coalesce },
    getPause: get(MSG.PAUSE_GET, pause),
    setPause: { command: MSG.PAUSE_SET, request: pause },
    getStats: get(MSG.STATS_GET, stats),
  },
  notifications: {
    linkInfo: { command: MSG.LINKINFO_NTF, message: linkInfo },
    linkModes: { command: MSG.LINKMODES_NTF, message: linkModes },
    features: { command: MSG.FEATURES_NTF, message: features },
    rings: { command: MSG.RINGS_NTF, message: rings },
    channels: { command: MSG.CHANNELS_NTF, message: channels },
    coalesce: { command: MSG.COALESCE_NTF, message: coalesce },
    pause: { command: MSG.PAUSE_NTF, message: pause },
  },
});
