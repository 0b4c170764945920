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
    sqiMax: attr(STATE.SQI_MAX, u32),
    /** Why there is no link. */
    reason: attr(STATE.EXT_STATE, enumeration(u8, lowered(ETHTOOL_LINK_EXT_STATE))),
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
    port: attr(INFO.PORT, enumeration(u8, lowered(PORT))),
    phyAddress: attr(INFO.PHYADDR, u8),
    /** The setting of MDI-X, whose outcome is `mdixState`. */
    mdix: attr(INFO.TP_MDIX_CTRL, mdix),
    mdixState: attr(INFO.TP_MDIX, mdix, READ_ONLY),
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
    autoneg: attr(MODES.AUTONEG, onOff),
    /** In Mbit/s. Absent if it is unknown. */
    speed: attr(MODES.SPEED, speed, { sparse: true }),
    duplex: attr(MODES.DUPLEX, enumeration(u8, lowered(DUPLEX))),
    lanes: attr(MODES.LANES, u32),
    masterSlave: attr(MODES.MASTER_SLAVE_CFG, enumeration(u8, lowered(MASTER_SLAVE_CFG))),
    masterSlaveState: attr(MODES.MASTER_SLAVE_STATE, enumeration(u8, lowered(MASTER_SLAVE_STATE)), READ_ONLY),
    rateMatching: attr(MODES.RATE_MATCHING, enumeration(u8, lowered(RATE_MATCH)), READ_ONLY),
    advertised: attr(MODES.OURS, bitset),
    peerAdvertised: attr(MODES.PEER, bitset, READ_ONLY),
  },
  { ...REPORTED, tolerate: ['supported'] },
);

export const rings = schema(
  {
    header: header(RINGS.HEADER),
    rx: attr(RINGS.RX, u32),
    rxMini: attr(RINGS.RX_MINI, u32),
    rxJumbo: attr(RINGS.RX_JUMBO, u32),
    tx: attr(RINGS.TX, u32),
    rxMax: attr(RINGS.RX_MAX, u32, READ_ONLY),
    rxMiniMax: attr(RINGS.RX_MINI_MAX, u32, READ_ONLY),
    rxJumboMax: attr(RINGS.RX_JUMBO_MAX, u32, READ_ONLY),
    txMax: attr(RINGS.TX_MAX, u32, READ_ONLY),
    /** In bytes, as are `cqeSize` and `txPushBufLen`. */
    rxBufLen: attr(RINGS.RX_BUF_LEN, u32),
    cqeSize: attr(RINGS.CQE_SIZE, u32),
    tcpDataSplit: attr(RINGS.TCP_DATA_SPLIT, enumeration(u8, lowered(ETHTOOL_TCP_DATA_SPLIT))),
    txPush: attr(RINGS.TX_PUSH, onOff),
    rxPush: attr(RINGS.RX_PUSH, onOff),
    txPushBufLen: attr(RINGS.TX_PUSH_BUF_LEN, u32),
    txPushBufLenMax: attr(RINGS.TX_PUSH_BUF_LEN_MAX, u32, READ_ONLY),
  },
  REPORTED,
);

export const channels = schema(
  {
    header: header(CHANNELS.HEADER),
    rx: attr(CHANNELS.RX_COUNT, u32),
    tx: attr(CHANNELS.TX_COUNT, u32),
    other: attr(CHANNELS.OTHER_COUNT, u32),
    combined: attr(CHANNELS.COMBINED_COUNT, u32),
    rxMax: attr(CHANNELS.RX_MAX, u32, READ_ONLY),
    txMax: attr(CHANNELS.TX_MAX, u32, READ_ONLY),
    otherMax: attr(CHANNELS.OTHER_MAX, u32, READ_ONLY),
    combinedMax: attr(CHANNELS.COMBINED_MAX, u32, READ_ONLY),
  },
  REPORTED,
);

export const coalesce = schema(
  {
    header: header(COALESCE.HEADER),
    adaptiveRx: attr(COALESCE.USE_ADAPTIVE_RX, onOff),
    adaptiveTx: attr(COALESCE.USE_ADAPTIVE_TX, onOff),
    rxUsecs: attr(COALESCE.RX_USECS, u32),
    rxFrames: attr(COALESCE.RX_MAX_FRAMES, u32),
    rxUsecsIrq: attr(COALESCE.RX_USECS_IRQ, u32),
    rxFramesIrq: attr(COALESCE.RX_MAX_FRAMES_IRQ, u32),
    txUsecs: attr(COALESCE.TX_USECS, u32),
    txFrames: attr(COALESCE.TX_MAX_FRAMES, u32),
    txUsecsIrq: attr(COALESCE.TX_USECS_IRQ, u32),
    txFramesIrq: attr(COALESCE.TX_MAX_FRAMES_IRQ, u32),
    statsBlockUsecs: attr(COALESCE.STATS_BLOCK_USECS, u32),
    /** In packets a second, as is `pktRateHigh`. */
    pktRateLow: attr(COALESCE.PKT_RATE_LOW, u32),
    rxUsecsLow: attr(COALESCE.RX_USECS_LOW, u32),
    rxFramesLow: attr(COALESCE.RX_MAX_FRAMES_LOW, u32),
    txUsecsLow: attr(COALESCE.TX_USECS_LOW, u32),
    txFramesLow: attr(COALESCE.TX_MAX_FRAMES_LOW, u32),
    pktRateHigh: attr(COALESCE.PKT_RATE_HIGH, u32),
    rxUsecsHigh: attr(COALESCE.RX_USECS_HIGH, u32),
    rxFramesHigh: attr(COALESCE.RX_MAX_FRAMES_HIGH, u32),
    txUsecsHigh: attr(COALESCE.TX_USECS_HIGH, u32),
    txFramesHigh: attr(COALESCE.TX_MAX_FRAMES_HIGH, u32),
    /** In seconds. */
    sampleInterval: attr(COALESCE.RATE_SAMPLE_INTERVAL, u32),
    cqeModeTx: attr(COALESCE.USE_CQE_MODE_TX, onOff),
    cqeModeRx: attr(COALESCE.USE_CQE_MODE_RX, onOff),
    txAggrMaxBytes: attr(COALESCE.TX_AGGR_MAX_BYTES, u32),
    txAggrMaxFrames: attr(COALESCE.TX_AGGR_MAX_FRAMES, u32),
    txAggrTimeUsecs: attr(COALESCE.TX_AGGR_TIME_USECS, u32),
  },
  REPORTED,
);

const pauseStats = schema(
  { txFrames: attr(PAUSE_STAT.TX_FRAMES, counter64()), rxFrames: attr(PAUSE_STAT.RX_FRAMES, counter64()) },
  { pad: PAUSE_STAT.PAD },
);

export const pause = schema(
  {
    header: header(PAUSE.HEADER),
    autoneg: attr(PAUSE.AUTONEG, onOff),
    rx: attr(PAUSE.RX, onOff),
    tx: attr(PAUSE.TX, onOff),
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
