'use strict';

// Records the scenes of Wi-Fi, on the VM's simulated radios.

const { Wifi } = require('nlkit');
const { addRadios, connect, findNetworks, iw, removeRadios, serveNetworks } = require('../genl/wifi/radios');
const { SCENES } = require('./scenes');

async function recordWifi(studio) {
  addRadios(4);
  const stopNetworks = await serveNetworks();
  const wifi = new Wifi();
  await studio.watch(['wifiEvents'], async () => {
    await wifi.regulatory.set('DE');
    await wifi.interface.add({ phy: 3, name: 'mon0', type: 'monitor' });
    await findNetworks(wifi);
    await connect();
    for (const [name, { client, play }] of Object.entries(SCENES))
      if (client === 'Wifi' && play) await studio.play(name);
    iw('dev wlan3 disconnect');
  });
  await wifi.close();
  await stopNetworks();
  removeRadios();
}

module.exports = { recordWifi };
