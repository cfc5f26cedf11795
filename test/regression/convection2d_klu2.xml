<ParameterList name="Case">
  <Parameter name="Matrix" type="string" value="gallery:convection2d:50"/>
  <Parameter name="Plan" type="string" value="RIP blocks"/>
  <Parameter name="Form" type="string" value="Gram"/>
  <Parameter name="Most Iterations" type="int" value="60"/>
  <ParameterList name="Cimmino">
    <ParameterList name="Partition">
      <Parameter name="Number of Blocks" type="int" value="5"/>
    </ParameterList>
    <ParameterList name="Projection">
      <Parameter name="Solver" type="string" value="KLU2"/>
    </ParameterList>
  </ParameterList>
</ParameterList>
