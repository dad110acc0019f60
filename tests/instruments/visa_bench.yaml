# For pyvisa-sim: a supply on GPIB and a power analyzer on USBTMC.
spec: "1.0"
devices:
  supply:
    eom:
      GPIB INSTR: {q: "\n", r: "\n"}
    dialogues:
      - {q: "*IDN?", r: "Keysight Technologies,N7951A,MY00000001,B.01.01"}
      - {q: "MEAS:VOLT?", r: "+1.150000E+01"}
      - {q: "MEAS:CURR?", r: "+3.725000E+01"}
  analyzer:
    eom:
      USB INSTR: {q: "\n", r: "\n"}
    dialogues:
      - {q: "*IDN?", r: "YOKOGAWA,WT310E,000000000A,F1.01"}
resources:
  GPIB0::5::INSTR: {device: supply}
  USB0::0x0B21::0x0025::000000000A::0::INSTR: {device: analyzer}
