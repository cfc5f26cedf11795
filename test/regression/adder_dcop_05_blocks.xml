<ParameterList name="Case">
  <Parameter name="Matrix" type="string" value="adder_dcop_05"/>
  <Parameter name="Plan" type="string" value="RIP blocks"/>
  <Parameter name="Form" type="string" value="LU"/>
  <Parameter name="Most Iterations" type="int" value="50"/>
  <Parameter name="Ranks" type="int" value="2"/>
  <ParameterList name="Cimmino">
    <ParameterList name="Partition">
      <Parameter name="Number of Blocks" type="int" value="8"/>
    </ParameterList>
  </ParameterList>
</ParameterList>
