<ParameterList name="Case">
  <Parameter name="Matrix" type="string" value="sherman3"/>
  <Parameter name="Most Iterations" type="int" value="3"/>
</ParameterList>
