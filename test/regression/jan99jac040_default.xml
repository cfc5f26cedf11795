<ParameterList name="Case">
  <Parameter name="Matrix" type="string" value="jan99jac040"/>
  <Parameter name="Plan" type="string" value="one block"/>
  <Parameter name="Form" type="string" value="LU"/>
  <Parameter name="Most Iterations" type="int" value="2"/>
  <Parameter name="Most Abandoned Iterations" type="int" value="100"/>
  <Parameter name="Ranks" type="int" value="2"/>
</ParameterList>
