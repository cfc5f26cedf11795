<ParameterList name="Case">
  <Parameter name="Matrix" type="string" value="gemat11"/>
  <Parameter name="Plan" type="string" value="RIP blocks"/>
  <Parameter name="Form" type="string" value="Augmented"/>
  <Parameter name="Most Iterations" type="int" value="483"/>
  <Parameter name="Largest Residual" type="double" value="0.0001"/>
  <ParameterList name="Cimmino">
    <Parameter name="Preset" type="string" value="Paper"/>
    <ParameterList name="Partition">
      <Parameter name="Number of Blocks" type="int" value="8"/>
    </ParameterList>
  </ParameterList>
</ParameterList>
