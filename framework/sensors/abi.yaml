# Advanced Baseline Imager. Noise is the instrument's specification.
format_version: 1
name: abi
bands:
  C01: {roles: [vis047], number: 1, wavelength_um: 0.47}
  C02: {roles: [vis064], number: 2, wavelength_um: 0.64}
  C03: {roles: [nir086], number: 3, wavelength_um: 0.865}
  C04: {roles: [nir138], number: 4, wavelength_um: 1.378}
  C05: {roles: [nir160], number: 5, wavelength_um: 1.61}
  C06: {roles: [nir225], number: 6, wavelength_um: 2.25}
  C07: {roles: [ir039], number: 7, wavelength_um: 3.9, noise_k: 0.1}
  C08: {roles: [wv062], number: 8, wavelength_um: 6.19, noise_k: 0.1}
  C09: {roles: [wv069], number: 9, wavelength_um: 6.95, noise_k: 0.1}
  C10: {roles: [wv073], number: 10, wavelength_um: 7.34, noise_k: 0.1}
  C11: {roles: [ir085], number: 11, wavelength_um: 8.45, noise_k: 0.1}
  C12: {roles: [ir097], number: 12, wavelength_um: 9.61, noise_k: 0.1}
  C13: {roles: [ir104], number: 13, wavelength_um: 10.35, noise_k: 0.1}
  C14: {roles: [ir110], number: 14, wavelength_um: 11.2, noise_k: 0.1}
  C15: {roles: [ir120], number: 15, wavelength_um: 12.3, noise_k: 0.1}
  C16: {roles: [ir133], number: 16, wavelength_um: 13.3, noise_k: 0.3}
substitutes:
  vis064: [nir086]
  nir225: [nir160]
  ir110: [ir104]
  ir104: [ir110]
cloud_tables_platform: GOES-16
platforms:
  GOES-16:
    aliases: [G16]
    response: srf/abi/goes-r_abi_ch{number:02d}
    transmittance: clear_sky/abi_g16_from_iasi.nc
  GOES-17:
    aliases: [G17]
    response: srf/abi/goes-s_abi_ch{number:02d}
    transmittance: clear_sky/abi_g17_from_iasi.nc
    # Its faulty cooler left these detectors warm. Measured from line to line in a scene of 2019-12-01.
    noise_k: {C15: 0.25, C16: 1.25}
  GOES-18:
    aliases: [G18]
    response: srf/abi/goes-t_abi_ch{number:02d}
    transmittance: clear_sky/abi_g18_from_iasi.nc
  GOES-19:
    aliases: [G19]
    response: srf/abi/goes-u_abi_ch{number:02d}
    transmittance: clear_sky/abi_g19_from_iasi.nc
