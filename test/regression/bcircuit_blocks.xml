<ParameterList name="Case">
  <Parameter name="Matrix" type="string" value="bcircuit"/>
  <Parameter name="Plan" type="string" value="RIP blocks"/>
  <Parameter name="Form" type="string" value="Augmented"/>
  <Parameter name="Most Iterations" type="int" value="250"/>
  <Parameter name="Most Abandoned Iterations" type="int" value="180"/>
  <Parameter name="Ranks" type="int" value="2"/>
  <ParameterList name="Cimmino">
    <ParameterList name="Partition">
      <Parameter name="Number of Blocks" type="int" value="7"/>
    </ParameterList>
  </ParameterList>
</ParameterList>
