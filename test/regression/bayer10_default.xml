<ParameterList name="Case">
  <Parameter name="Matrix" type="string" value="bayer10"/>
  <Parameter name="Plan" type="string" value="one block"/>
  <Parameter name="Form" type="string" value="LU"/>
  <Parameter name="Most Iterations" type="int" value="3"/>
  <Parameter name="Ranks" type="int" value="2"/>
</ParameterList>
