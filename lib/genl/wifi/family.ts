// The commands of nl80211 that the client uses. linux/nl80211.h.
import { attr, flag, mac, schema, string } from '../../codec/internal';
import { device } from '../../core';
import { defineFamily } from '../definition';
import { NL80211_ATTR as ATTR, NL80211_CMD as CMD } from './constants';
import { domain } from './domain';
import { notifications } from './events';
import { DROP } from './fields';
import { interfaceTable, wirelessInterface } from './interface';
import { network, scanRequest } from './network';
import { phyPart } from './phy';
import { phy } from './phy-names';
import { station, survey } from './station';

const ofPhy = schema({ phy: attr(ATTR.WIPHY, phy), split: attr(ATTR.SPLIT_WIPHY_DUMP, flag) }, DROP);
const ofDevice = schema({ dev: attr(ATTR.IFINDEX, device, { required: true }), address: attr(ATTR.MAC, mac) }, DROP);
const ofCountry = schema({ country: attr(ATTR.REG_ALPHA2, string) }, DROP);

export const nl80211 = defineFamily({
  name: 'nl80211',
  operations: {
    getPhy: { command: CMD.GET_WIPHY, request: ofPhy, reply: phyPart, readOnly: true },
    getInterface: { command: CMD.GET_INTERFACE, request: interfaceTable, reply: wirelessInterface, readOnly: true },
    newInterface: { command: CMD.NEW_INTERFACE, request: interfaceTable, reply: wirelessInterface },
    setInterface: { command: CMD.SET_INTERFACE, request: interfaceTable },
    delInterface: { command: CMD.DEL_INTERFACE, request: interfaceTable },
    triggerScan: { command: CMD.TRIGGER_SCAN, request: scanRequest },
    getScan: { command: CMD.GET_SCAN, request: ofDevice, reply: network, readOnly: true },
    getStation: { command: CMD.GET_STATION, request: ofDevice, reply: station, readOnly: true },
    getSurvey: { command: CMD.GET_SURVEY, request: ofDevice, reply: survey, readOnly: true },
    getRegulatory: { command: CMD.GET_REG, request: ofPhy, reply: domain, readOnly: true },
    setRegulatory: { command: CMD.REQ_SET_REG, request: ofCountry },
  },
  notifications,
});

/** The commands of the table whose messages may hold keys, though the table does not read those. */
export const COMMANDS_WITH_KEYS: readonly number[] = [CMD.CONNECT, CMD.ROAM];
