<ParameterList name="Case">
  <Parameter name="Matrix" type="string" value="gemat11"/>
  <Parameter name="Plan" type="string" value="RIP blocks"/>
  <Parameter name="Form" type="string" value="Gram"/>
  <Parameter name="Most Iterations" type="int" value="50"/>
  <ParameterList name="Cimmino">
    <ParameterList name="Partition">
      <Parameter name="Number of Blocks" type="int" value="8"/>
    </ParameterList>
  </ParameterList>
</ParameterList>
