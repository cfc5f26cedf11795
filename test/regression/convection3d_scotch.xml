<ParameterList name="Case">
  <Parameter name="Matrix" type="string" value="gallery:convection3d:20"/>
  <Parameter name="Plan" type="string" value="RIP blocks"/>
  <Parameter name="Form" type="string" value="Gram"/>
  <Parameter name="Most Iterations" type="int" value="90"/>
  <ParameterList name="Cimmino">
    <ParameterList name="Partition">
      <Parameter name="Number of Blocks" type="int" value="8"/>
      <Parameter name="Backend" type="string" value="Scotch"/>
    </ParameterList>
  </ParameterList>
</ParameterList>
