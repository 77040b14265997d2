# Spinning Enhanced Visible and Infrared Imager. Noise is the instrument's specification, rounded.
format_version: 1
name: seviri
bands:
  VIS006: {roles: [vis064], number: 1, wavelength_um: 0.635, response_key: "006"}
  VIS008: {roles: [nir086], number: 2, wavelength_um: 0.81, response_key: "008"}
  IR_016: {roles: [nir160], number: 3, wavelength_um: 1.64, response_key: "016"}
  IR_039: {roles: [ir039], number: 4, wavelength_um: 3.92, noise_k: 0.35, response_key: "039"}
  WV_062: {roles: [wv062], number: 5, wavelength_um: 6.25, noise_k: 0.25, response_key: "062"}
  WV_073: {roles: [wv073], number: 6, wavelength_um: 7.35, noise_k: 0.3, response_key: "073"}
  IR_087: {roles: [ir085], number: 7, wavelength_um: 8.7, noise_k: 0.28, response_key: "087"}
  IR_097: {roles: [ir097], number: 8, wavelength_um: 9.66, noise_k: 0.9, response_key: "097"}
  IR_108: {roles: [ir110, ir104], number: 9, wavelength_um: 10.8, noise_k: 0.25, response_key: "108"}
  IR_120: {roles: [ir120], number: 10, wavelength_um: 12.0, noise_k: 0.37, response_key: "120"}
  IR_134: {roles: [ir133], number: 11, wavelength_um: 13.4, noise_k: 1.4, response_key: "134"}
substitutes:
  vis064: [nir086]
  nir225: [nir160]
cloud_tables_platform: Meteosat-10
platforms:
  Meteosat-8:
    aliases: [MSG1, MET08]
    response: srf/seviri/msg1_seviri_ch{key}
    transmittance: clear_sky/seviri_m08_odps.nc
  Meteosat-9:
    aliases: [MSG2, MET09]
    response: srf/seviri/msg2_seviri_ch{key}
    transmittance: clear_sky/seviri_m09_odps.nc
  Meteosat-10:
    aliases: [MSG3, MET10]
    response: srf/seviri/msg3_seviri_ch{key}
    transmittance: clear_sky/seviri_m10_odps.nc
  Meteosat-11:
    aliases: [MSG4, MET11]
    response: srf/seviri/msg4_seviri_ch{key}
    transmittance: clear_sky/seviri_m11_from_iasi.nc
    # The IASI spectrum stops short of this band's edge.
    transmittance_for_band: {IR_039: clear_sky/seviri_m10_odps.nc}
