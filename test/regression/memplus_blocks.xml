<ParameterList name="Case">
  <Parameter name="Matrix" type="string" value="memplus"/>
  <Parameter name="Plan" type="string" value="RIP blocks"/>
  <Parameter name="Form" type="string" value="LU"/>
  <Parameter name="Most Iterations" type="int" value="60"/>
  <ParameterList name="Cimmino">
    <ParameterList name="Partition">
      <Parameter name="Number of Blocks" type="int" value="8"/>
    </ParameterList>
  </ParameterList>
</ParameterList>
