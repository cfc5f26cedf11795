<ParameterList name="Case">
  <Parameter name="Matrix" type="string" value="gemat11"/>
  <Parameter name="Plan" type="string" value="one block"/>
  <Parameter name="Form" type="string" value="LU"/>
  <Parameter name="Most Iterations" type="int" value="3"/>
</ParameterList>
