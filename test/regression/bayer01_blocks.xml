<ParameterList name="Case">
  <Parameter name="Matrix" type="string" value="bayer01"/>
  <Parameter name="Plan" type="string" value="RIP blocks"/>
  <Parameter name="Form" type="string" value="Augmented"/>
  <Parameter name="Most Iterations" type="int" value="25"/>
  <ParameterList name="Cimmino">
    <ParameterList name="Partition">
      <Parameter name="Number of Blocks" type="int" value="6"/>
    </ParameterList>
  </ParameterList>
</ParameterList>
