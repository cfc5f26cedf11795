<?xml version="1.0"?>
<ParameterList name="Cimmino">
  <Parameter name="Preset" type="string" value="Paper"/>
  <ParameterList name="Iteration">
    <Parameter name="Convergence Tolerance" type="double" value="1e-9"/>
  </ParameterList>
</ParameterList>
