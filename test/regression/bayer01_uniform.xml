<ParameterList name="Case">
  <Parameter name="Matrix" type="string" value="bayer01"/>
  <Parameter name="Plan" type="string" value="blocks"/>
  <Parameter name="Form" type="string" value="Augmented"/>
  <Parameter name="Most Iterations" type="int" value="3200"/>
  <Parameter name="Fewest Iterations" type="int" value="1790"/>
  <Parameter name="Largest Residual" type="double" value="0.0001"/>
  <Parameter name="Ranks" type="int" value="2"/>
  <ParameterList name="Cimmino">
    <Parameter name="Preset" type="string" value="Paper"/>
    <ParameterList name="Partition">
      <Parameter name="Number of Blocks" type="int" value="6"/>
      <Parameter name="Method" type="string" value="Uniform"/>
    </ParameterList>
  </ParameterList>
</ParameterList>
